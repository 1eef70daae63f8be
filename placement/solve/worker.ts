import { serve } from '../../base/threads.js';
import { loadHighs } from './highs/highs.js';
import { Steps, type Task } from './steps.js';

const highs = await loadHighs();
serve((task: Task) => new Steps(task, highs));
