// Packs the package, and checks what the tarball holds and how its entry points and types resolve.
import { execFileSync } from 'node:child_process';
import { pack, run } from '../test/consumers/support/commands.js';

const NEEDED = ['package.json', 'README.md', 'LICENSE', 'dist/esm/explorer/bundle.cjs', 'dist/cjs/explorer/bundle.cjs'];
const ALLOWED = [/^dist\/(esm|cjs)\/.+\.(c?js|d\.c?ts)$/, /^dist\/cjs\/package\.json$/, /^docs\/.+\.(md|png)$/];

const tarball = pack();
run('npx', ['publint', 'run', tarball, '--strict']);
run('npx', ['attw', tarball]);

const files = execFileSync('tar', ['-tzf', tarball], { encoding: 'utf8' })
  .trim()
  .split('\n')
  .map((file) => file.replace(/^package\//, ''));
const problems = [
  ...NEEDED.filter((file) => !files.includes(file)).map((file) => `The tarball lacks ${file}.`),
  ...files
    .filter((file) => !NEEDED.includes(file) && !ALLOWED.some((pattern) => pattern.test(file)))
    .map((file) => `The tarball holds ${file}, which users do not need.`),
];
for (const problem of problems) console.error(problem);
if (problems.length > 0) process.exitCode = 1;
else console.log(`The tarball's ${files.length} files are all for users.`);
