// The twin of decoder/worker.js, for the engine that reads other formats.

import { TaskRunner, initSync } from '../foreign-engine.js';

onmessage = ({ data: module }) => {
  initSync({ module });
  let runner = new TaskRunner();
  /** The task that names the dataset. @type {Uint8Array | undefined} */
  let opening;
  onmessage = ({ data: task }) => {
    // A task starts with its kind.
    if (task[0] === 0) opening = task;
    try {
      const answer = runner.run(task);
      postMessage(answer, { transfer: [answer.buffer] });
    } catch (error) {
      if (!opening || task === opening) throw error;
      // A library's decoder may panic on damaged bytes. The engine must not try them itself, and end the same way.
      (runner = new TaskRunner()).run(opening);
      postMessage(new Uint8Array());
    }
  };
};
postMessage('ready');
