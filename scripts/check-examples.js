// Compiles the `ts` blocks of README.md, docs/ and the doc comments in lib/, each as a module of its own.
// A block gets from examples-prelude.ts the names that it lacks, except in the README, whose blocks are there to be copied.
import { readdirSync, readFileSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import ts from 'typescript';

const root = resolve(import.meta.dirname, '..');
const prelude = join(root, 'scripts/examples-prelude.ts');

const filesIn = (folder, extension) =>
  readdirSync(join(root, folder), { recursive: true })
    .filter((name) => name.endsWith(extension))
    .map((name) => join(folder, name));

function blocksOf(file) {
  const source = readFileSync(join(root, file), 'utf8');
  const text = file.endsWith('.md') ? source : source.replaceAll(/^ *\* ?/gm, '');
  return Array.from(text.matchAll(/^```ts\n([^]*?)^```/gm), ({ 1: code, index }) => ({
    file,
    line: text.slice(0, index).split('\n').length + 1,
    code,
  }));
}

/** The names that some code mentions, and does not import or declare at its top level. */
function freeNames(code) {
  const source = ts.createSourceFile('example.ts', code, ts.ScriptTarget.Latest);
  const names = new Set(code.match(/[\w$]+/g));
  const declare = (node) => {
    if (node.name && ts.isIdentifier(node.name)) names.delete(node.name.text);
    else ts.forEachChild(node, declare);
  };
  source.statements
    .filter((node) => node.name || ts.isVariableStatement(node) || ts.isImportDeclaration(node))
    .forEach(declare);
  return names;
}

const { config } = ts.readConfigFile(join(root, 'tsconfig.json'), ts.sys.readFile);
const { options } = ts.parseJsonConfigFileContent(config, ts.sys, root);
const examples = new Map();
const host = ts.createCompilerHost(options);
const { fileExists, readFile, getSourceFile } = host;
const parsed = new Map();
host.fileExists = (name) => examples.has(resolve(name)) || fileExists(name);
host.readFile = (name) => examples.get(resolve(name))?.code ?? readFile(name);
host.getSourceFile = (name, ...rest) => parsed.get(name) ?? parsed.set(name, getSourceFile(name, ...rest)).get(name);

function namesOfPrelude() {
  const program = ts.createProgram([prelude], options, host);
  const checker = program.getTypeChecker();
  return checker
    .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(prelude)))
    .map(({ name }) => name);
}

const offered = namesOfPrelude();
for (const block of ['README.md', ...filesIn('docs', '.md'), ...filesIn('lib', '.ts')].flatMap(blocksOf)) {
  const free = block.file === 'README.md' ? new Set() : freeNames(block.code);
  // Imports are hoisted, and at the end they leave the line numbers as they are.
  const code = `${block.code}\nimport { ${offered.filter((name) => free.has(name))} } from '../scripts/examples-prelude.js';`;
  // Blocks lie beside the sample's entities, and others can import one that starts with `// src/name.ts`.
  const name = /^\/\/ src\/(\S+)\.ts\n/.exec(block.code)?.[1] ?? `example-${examples.size}`;
  examples.set(join(root, 'sample', `${name.replace(/^main$/, 'example-main')}.ts`), { ...block, code });
}

const roots = [prelude, ...examples.keys()];
const program = ts.createProgram(roots, options, host);
const diagnostics = roots
  .map((name) => program.getSourceFile(name))
  .flatMap((file) => [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)]);

for (const { file, start, messageText } of diagnostics) {
  const origin = examples.get(resolve(file.fileName)) ?? { file: relative(root, file.fileName), line: 1 };
  const line = origin.line + file.getLineAndCharacterOfPosition(start).line;
  console.error(`${origin.file}:${line}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`);
}
console.log(`${examples.size} examples, ${diagnostics.length} errors`);
process.exitCode = diagnostics.length > 0 ? 1 : 0;
