// Follows the README's set-up and docs/tutorial.md as a reader does, from the pages' own code blocks. It needs curl,
// and a build of the package.
//
//   ts, starting with `// src/name.ts`     is written to that file
//   diff, starting with the same comment   changes that file
//   sh, starting with `curl`               is run, after the app has been compiled and restarted if a file has changed
//   json or csv, after such a command      must be its reply
//
// A command must succeed, unless the reply that the page shows has a `statusCode`.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout } from 'node:timers/promises';
import ts from 'typescript';
import { blocksIn, fileNameOf, ROOT } from './markdown.js';

/** It is inside the checkout, so that `nestjs-filternaut` resolves to the built package. */
const FOLDER = join(ROOT, 'build/tutorial');

/** The options of a new Nest project, with `strict`. */
const { options } = ts.convertCompilerOptionsFromJson(
  {
    target: 'ES2023',
    module: 'NodeNext',
    types: ['node'],
    strict: true,
    isolatedModules: true,
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
    skipLibCheck: true,
    rootDir: 'src',
    outDir: 'dist',
  },
  FOLDER,
);

const host = ts.createCompilerHost(options);
const { getSourceFile } = host;
const libraries = new Map();
host.getSourceFile = (name, ...rest) => {
  if (!name.endsWith('.d.ts')) return getSourceFile(name, ...rest);
  if (!libraries.has(name)) libraries.set(name, getSourceFile(name, ...rest));
  return libraries.get(name);
};

function compile(files) {
  for (const [name, code] of files) writeFileSync(join(FOLDER, 'src', name), code);
  const roots = Array.from(files.keys(), (name) => join(FOLDER, 'src', name));
  const program = ts.createProgram(roots, options, host);
  const diagnostics = ts.getPreEmitDiagnostics(program);
  if (diagnostics.length > 0) throw new Error(ts.formatDiagnostics(diagnostics, host));
  program.emit();
}

/** Applies a diff whose parts are separated by `@@` lines. The old lines of each part must occur once in the file. */
function patch(code, diff) {
  let patched = code;
  for (const part of diff.slice(diff.indexOf('\n') + 1).split(/^@@.*\n/m)) {
    const without = (sign) => part.replaceAll(new RegExp(`^[${sign}].*\n`, 'gm'), '').replaceAll(/^[-+ ]/gm, '');
    const pieces = patched.split(`\n${without('+')}`);
    assert.equal(pieces.length, 2, `These lines must occur once in the file:\n${without('+')}`);
    patched = pieces.join(`\n${without('-')}`);
  }
  return patched;
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

async function accepts(port) {
  const socket = connect(port, '127.0.0.1');
  try {
    await once(socket, 'connect');
    return true;
  } catch {
    return false;
  } finally {
    socket.destroy();
  }
}

/** Starts the compiled app, and returns the function that stops it. A warning at boot is a failure. */
async function start() {
  const port = await freePort();
  // With this file, the page's commands reach the app unchanged, and print each status on a line after the body.
  const settings = [
    `connect-to = localhost:3000:127.0.0.1:${port}`,
    'noproxy = *',
    'max-time = 30',
    'silent',
    'write-out = "\\nstatus %{http_code}\\n"',
  ];
  writeFileSync(join(FOLDER, '.curlrc'), settings.join('\n'));

  const app = spawn(process.execPath, ['dist/main.js'], {
    cwd: FOLDER,
    env: { ...process.env, PORT: String(port), NO_COLOR: '1' },
    stdio: ['ignore', 'pipe', 'inherit'],
    timeout: 300_000,
  });
  const exited = once(app, 'exit');
  const stop = () => (app.kill(), exited);
  for await (const line of createInterface(app.stdout)) {
    if (line.includes('successfully started')) {
      // Nest logs this just before it listens.
      while (app.exitCode === null && !app.killed && !(await accepts(port))) await setTimeout(50);
      return stop;
    }
    if (line.includes(' WARN ')) {
      await stop();
      throw new Error(line);
    }
  }
  throw new Error('The app stopped before it listened.');
}

function send(command, shown) {
  const output = execFileSync('bash', ['-ec', command], {
    cwd: FOLDER,
    env: { ...process.env, CURL_HOME: FOLDER },
    encoding: 'utf8',
  });
  const replies = Array.from(output.matchAll(/([^]*?)\nstatus (\d+)\n/g), ([, body, status]) => ({ body, status }));
  assert.equal(replies.length, command.match(/^curl /gm).length, 'Each command must get a reply.');

  const json = shown?.language === 'json' ? JSON.parse(shown.code) : undefined;
  for (const { body, status } of replies) {
    if (json !== undefined) assert.deepEqual(JSON.parse(body), json);
    else if (shown) assert.equal(body, `\ufeff${shown.code.replaceAll('\n', '\r\n')}`);
    assert.match(status, new RegExp(`^${json?.statusCode ?? '2..'}$`), `The reply was a ${status}: ${body}`);
  }
  return replies.length;
}

const isCommand = (block) => block?.language === 'sh' && block.code.startsWith('curl ');
const isReply = (block) => ['json', 'csv'].includes(block?.language);

async function follow(page) {
  rmSync(FOLDER, { recursive: true, force: true });
  mkdirSync(join(FOLDER, 'src'), { recursive: true });
  const blocks = blocksIn(readFileSync(join(ROOT, page), 'utf8'));
  const files = new Map();
  let stop;
  let requests = 0;

  async function take(block, previous, next) {
    const name = fileNameOf(block.code);
    if (name) {
      files.set(name, block.language === 'diff' ? patch(files.get(name), block.code) : block.code);
      await stop?.();
      stop = undefined;
    } else if (isCommand(block)) {
      if (!stop) {
        compile(files);
        stop = await start();
      }
      requests += send(block.code, isReply(next) ? next : undefined);
    } else {
      assert.notEqual(block.language, 'diff', 'A diff must name its file.');
      assert.ok(!isReply(block) || isCommand(previous), 'A reply must follow its command.');
    }
  }

  try {
    for (const [index, block] of blocks.entries()) {
      await take(block, blocks[index - 1], blocks[index + 1]).catch((error) => {
        throw new Error(`${page}:${block.line}: ${error.message}`);
      });
    }
    assert.ok(stop, `${page}: no request follows the last change of a file.`);
    console.log(`${page}: ${files.size} files, ${requests} requests`);
  } finally {
    await stop?.();
  }
}

try {
  for (const page of ['README.md', 'docs/tutorial.md']) await follow(page);
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
