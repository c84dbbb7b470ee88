import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';

const PRETTIER = require.resolve('prettier/bin/prettier.cjs');

const filesIn = (folder: string) => readdirSync(folder).map((name) => `${folder}/${name}`);

/** Counts the lines that are neither blank nor comments, imports included, after Prettier. */
function linesOf(files: string[]) {
  return execFileSync(process.execPath, [PRETTIER, '--single-quote', '--print-width=120', ...files], {
    encoding: 'utf8',
  })
    .split('\n')
    .filter((line) => !/^\s*($|\/\/|\/\*|\*)/.test(line)).length;
}

// Each folder holds all that only its version needs. Both use the entity, the service, the guards and CreateUserDto.
// The module's options are not counted: as the global pipe is, they are written once for all of an app's resources.
it('the generic resource takes at most half the lines of the hand-written one', () => {
  const handWritten = linesOf(filesIn('src/users/v1'));
  const generic = linesOf(filesIn('src/users/v2'));
  const options = linesOf(['src/common/filternaut.ts']);
  console.log(`Lines: ${handWritten} by hand, ${generic} generic, and ${options} of module options.`);
  expect(generic).toBeGreaterThan(0);
  expect(generic).toBeLessThanOrEqual(handWritten / 2);
});
