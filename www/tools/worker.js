// The worker that keeps queries off the page's thread.

import { serve } from './service.js';

onmessage = ({ data, ports }) => serve(data, ports[0]);
postMessage('ready');
