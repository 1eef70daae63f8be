/** The part of `npm run build` that the compiler does not do. */
import { chmodSync, writeFileSync } from 'node:fs';
import { packagePath } from '../base/package.js';
import { writeSampleContent } from '../cli/init/sample-content.js';
import { configJsonSchema } from '../placement/config/json-schema.js';
import { buildKernel } from './build-kernel.js';

await buildKernel();
chmodSync(packagePath('dist', 'cli', 'main.js'), 0o755);
writeFileSync(packagePath('dist', 'edgeplan.schema.json'), `${JSON.stringify(configJsonSchema(), null, 2)}\n`);
writeSampleContent(packagePath('examples', 'starter', 'content'));
