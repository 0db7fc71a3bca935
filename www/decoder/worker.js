// A second copy of the engine's code. Its first message is that code, and each later one a task to answer.

import { TaskRunner, initSync } from '../engine.js';

onmessage = ({ data: module }) => {
  initSync({ module });
  const runner = new TaskRunner();
  onmessage = ({ data: task }) => {
    const answer = runner.run(task);
    postMessage(answer, { transfer: [answer.buffer] });
  };
};
postMessage('ready');
