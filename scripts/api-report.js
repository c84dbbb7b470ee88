// Checks the built declarations, and compares the public API with the reports in api/. --write updates them.
// It also fails if a public signature mentions a type that users cannot import.
import { existsSync, readdirSync } from 'node:fs';
import { join, relative } from 'node:path';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import ts from 'typescript';
import { ROOT, temporaryFolder } from '../test/consumers/support/commands.js';

const DIST = join(ROOT, 'dist');
const WRITE = process.argv.includes('--write');
const REPORTS = { index: 'nestjs-filternaut', core: 'nestjs-filternaut-core', explorer: 'nestjs-filternaut-explorer' };
const COMPILER = { target: 'ES2023', module: 'NodeNext', types: ['node'], strict: true };

/**
 * The only types that a public signature may mention without their being exported. Each is a step by which the
 * compiler computes another type, and no value that a user passes or gets has it. Export any other type, or mark the
 * member that mentions it `@internal`.
 */
const TYPE_HELPERS = new Set([
  // The names that make up `Lookup`.
  ...['Comparison', 'Operator', 'Transform', 'Unreserved'],
  ...['COMPARISONS', 'DATE_PARTS', 'LIST_OPERATORS', 'OTHER_OPERATORS', 'PATTERNS', 'TIME_PARTS', 'UNRESERVED'],
  // The paths in a decorator's arguments.
  ...['Bare', 'DestOf', 'KeyPaths', 'Keys', 'Literal', 'Named', 'NamedPaths', 'OrderPaths', 'SearchPaths'],
  ...['MeasurePaths', 'UnlessMethod'],
  // The paths in a serializer's `children`.
  ...['ByPath', 'ChildIn', 'IsOpen', 'Loaded', 'ManyPaths', 'Names', 'NoRow', 'OrderPath', 'RowIn', 'Signed', 'Unless'],
  // The check of those paths against the entity.
  ...['Continues', 'Dotted', 'Leads', 'Scalar', 'Unknown', 'Verdict'],
  // The check of the keys and values of `Q.of`, and of a policy's presets.
  ...['Bound', 'ByKind', 'ByLookup', 'Follow', 'Head', 'InList', 'Leaf', 'NoSuchPathOrLookup', 'One', 'Order', 'Rest'],
  ...['KeysOf', 'KnownKeys', 'Step', 'Undotted', 'ValueFor'],
]);

function allowTypeHelpers(message) {
  if (message.messageId !== 'ae-forgotten-export') return;
  const name = /"(.+?)"/.exec(message.text)?.[1];
  if (TYPE_HELPERS.has(name)) message.logLevel = 'none';
}

function explicitAnys(file) {
  const found = [];
  (function visit(node) {
    if (node.kind === ts.SyntaxKind.AnyKeyword) {
      const { line } = file.getLineAndCharacterOfPosition(node.getStart(file));
      found.push(`${relative(ROOT, file.fileName)}(${line + 1}): the type "any"\n`);
    }
    ts.forEachChild(node, visit);
  })(file);
  return found;
}

/** `stripInternal` can leave a declaration that names what it removed, which only a check of the output shows. */
function declarationProblems() {
  const names = readdirSync(DIST, { recursive: true })
    .filter((name) => /\.d\.c?ts$/.test(name))
    .map((name) => join(DIST, name));
  const { options } = ts.convertCompilerOptionsFromJson({ ...COMPILER, skipLibCheck: false }, ROOT);
  const host = ts.createCompilerHost(options);
  const program = ts.createProgram(names, options, host);
  return names
    .map((name) => program.getSourceFile(name))
    .flatMap((file) => [
      ...program.getSemanticDiagnostics(file).map((diagnostic) => ts.formatDiagnostic(diagnostic, host)),
      ...explicitAnys(file),
    ]);
}

function report(entry, name) {
  const file = join(DIST, 'esm', `${entry}.d.ts`);
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: join(ROOT, 'package.json'),
    configObject: {
      projectFolder: ROOT,
      mainEntryPointFilePath: file,
      newlineKind: 'lf',
      compiler: { overrideTsconfig: { compilerOptions: { ...COMPILER, skipLibCheck: true }, files: [file] } },
      apiReport: {
        enabled: true,
        reportFileName: name,
        reportFolder: join(ROOT, 'api'),
        reportTempFolder: temporaryFolder(),
        // A type that an export mentions can break users even if they cannot import it.
        includeForgottenExports: true,
      },
      messages: {
        extractorMessageReporting: { 'ae-forgotten-export': { logLevel: 'error', addToApiReportFile: false } },
      },
    },
  });
  return Extractor.invoke(config, { localBuild: WRITE, printApiReportDiff: true, messageCallback: allowTypeHelpers });
}

if (!existsSync(join(DIST, 'cjs'))) throw new Error('Run "npm run build" first.');

const problems = declarationProblems();
process.stderr.write(problems.join(''));
const results = Object.entries(REPORTS).map(([entry, name]) => report(entry, name));
if (!WRITE && results.some((result) => result.apiReportChanged)) {
  console.error('The API differs from its report. If that is meant, run "npm run api".');
}
if (problems.length > 0 || results.some((result) => !result.succeeded)) process.exitCode = 1;
