// Compiles the `ts` blocks of README.md, docs/ and the doc comments in lib/, each as a module of its own.
// A block gets from examples-prelude.ts the names that it lacks, except in the README, whose blocks are there to be copied.
// check-tutorial.js compiles the blocks of the tutorial, which change from step to step.
import { readFileSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import ts from 'typescript';
import { blocksIn, fileNameOf, filesIn, PAGES, ROOT } from './markdown.js';

const prelude = join(ROOT, 'scripts/examples-prelude.ts');

function blocksOf(file) {
  const source = readFileSync(join(ROOT, file), 'utf8');
  const text = file.endsWith('.md') ? source : source.replaceAll(/^ *\* ?/gm, '');
  return blocksIn(text)
    .filter(({ language }) => language === 'ts')
    .map((block) => ({ ...block, file }));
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

const { config } = ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile);
const { options } = ts.parseJsonConfigFileContent(config, ts.sys, ROOT);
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
const pages = PAGES.filter((page) => page !== join('docs', 'tutorial.md'));
for (const block of [...pages, ...filesIn('lib', '.ts')].flatMap(blocksOf)) {
  const free = block.file === 'README.md' ? new Set() : freeNames(block.code);
  // Imports are hoisted, and at the end they leave the line numbers as they are.
  const code = `${block.code}\nimport { ${offered.filter((name) => free.has(name))} } from '../scripts/examples-prelude.js';`;
  // Blocks lie beside the sample's entities, and others can import one that starts with `// src/name.ts`.
  const name = fileNameOf(block.code) ?? `example-${examples.size}.ts`;
  examples.set(join(ROOT, 'sample', name === 'main.ts' ? 'example-main.ts' : name), { ...block, code });
}

const roots = [prelude, ...examples.keys()];
const program = ts.createProgram(roots, options, host);
const diagnostics = roots
  .map((name) => program.getSourceFile(name))
  .flatMap((file) => [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)]);

for (const { file, start, messageText } of diagnostics) {
  const origin = examples.get(resolve(file.fileName)) ?? { file: relative(ROOT, file.fileName), line: 1 };
  const line = origin.line + file.getLineAndCharacterOfPosition(start).line;
  console.error(`${origin.file}:${line}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`);
}
console.log(`${examples.size} examples, ${diagnostics.length} errors`);
process.exitCode = diagnostics.length > 0 ? 1 : 0;
