import { loadHighs } from './highs/highs.js';
import { Steps, type Task } from './steps.js';
import { serve } from './threads.js';

const highs = await loadHighs();
serve((task: Task) => new Steps(task, highs));
