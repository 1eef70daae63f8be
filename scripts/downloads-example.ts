/** Writes the two tables of `examples/downloads`, which are too large to keep in the repository. */
import { packagePath } from '../base/package.js';
import { downloads, workloadOf } from '../bench/planner/libraries.js';
import { writeTables } from '../bench/planner/project.js';

writeTables(packagePath('examples', 'downloads'), workloadOf(downloads(100_000), 'spread'));
