// Compiles cases/ under `strict`. A line that ends in `// error: text` must fail with that text in its message,
// and no other line may fail.
import { readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { beforeAll, expect, it } from '@jest/globals';
import ts from 'typescript';

const here = (path: string) => fileURLToPath(new URL(path, import.meta.url));

let program: ts.Program;

beforeAll(() => {
  const { config } = ts.readConfigFile(here('tsconfig.json'), ts.sys.readFile);
  const { fileNames, options } = ts.parseJsonConfigFileContent(config, ts.sys, here('.'));
  program = ts.createProgram(fileNames, options);
}, 300_000);

it.each(readdirSync(here('cases')))(
  '%s has just the errors that it marks',
  (name) => {
    const file = program.getSourceFile(here(`cases/${name}`));
    const actual: Record<number, string> = {};
    for (const { start, messageText } of ts.getPreEmitDiagnostics(program, file)) {
      const line = file.getLineAndCharacterOfPosition(start ?? 0).line + 1;
      actual[line] = (actual[line] ?? '') + ts.flattenDiagnosticMessageText(messageText, '\n');
    }
    const marks = file.text.split('\n').flatMap((text, index) => {
      const [, message] = /\/\/ error: (.+)$/.exec(text) ?? [];
      return message ? [[index + 1, expect.stringContaining(message)]] : [];
    });
    expect(actual).toEqual(Object.fromEntries(marks));
  },
  300_000,
);
