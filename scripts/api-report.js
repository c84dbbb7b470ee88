// Checks the built declarations, and compares the public API with the reports in api/. --write updates them.
import { existsSync, readdirSync } from 'node:fs';
import { join, relative } from 'node:path';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import ts from 'typescript';
import { ROOT, temporaryFolder } from '../test/consumers/support/commands.js';

const DIST = join(ROOT, 'dist');
const REPORTS = { index: 'nestjs-filternaut', core: 'nestjs-filternaut-core' };
const COMPILER = { target: 'ES2023', module: 'NodeNext', types: ['node'], strict: true };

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
    },
  });
  return Extractor.invoke(config, { localBuild: process.argv.includes('--write'), printApiReportDiff: true }).succeeded;
}

if (!existsSync(join(DIST, 'cjs'))) throw new Error('Run "npm run build" first.');

const problems = declarationProblems();
process.stderr.write(problems.join(''));
const reported = Object.entries(REPORTS).map(([entry, name]) => report(entry, name));
if (reported.includes(false)) console.error('The API differs from its report. If that is meant, run "npm run api".');
if (problems.length > 0 || reported.includes(false)) process.exitCode = 1;
