import { readdirSync } from 'node:fs';
import { join, relative, sep, win32 } from 'node:path';
import { isUint8Array } from 'node:util/types';
import { imageSize } from 'image-size';
import { ConfigurationError } from '../common/errors.js';
import type { Schema } from '../common/openapi.js';
import { isRecord } from '../common/types.js';
import { type Choice, ChoiceField } from './choices.js';
import { Field, type FieldOptions, refuse } from './field.js';
import { CharField } from './text.js';

/** The options of `FilePathFilter`. */
export interface FilePathOptions extends FieldOptions<Choice> {
  /** The folder whose entries are the choices. It is read once, when the field is made. */
  readonly path: string;
  /** Offers only the entries whose name matches. */
  readonly match?: RegExp | string;
  /** Default false. Links to folders are not followed. */
  readonly recursive?: boolean;
  /** Default true. */
  readonly allowFiles?: boolean;
  /** Default false. */
  readonly allowFolders?: boolean;
  /** The choices are relative to `path`, and so do not show it to clients. By default they begin with it. */
  readonly relative?: boolean;
}

function entriesUnder(folder: string, options: FilePathOptions): string[] {
  const { match = '', recursive = false, allowFiles = true, allowFolders = false } = options;
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    const offered = (entry.isDirectory() ? allowFolders : allowFiles) && entry.name.search(match) >= 0;
    return [...(offered ? [path] : []), ...(recursive && entry.isDirectory() ? entriesUnder(path, options) : [])];
  });
}

function pathsUnder(options: FilePathOptions): string[] {
  try {
    const paths = entriesUnder(options.path, options).sort();
    return options.relative ? paths.map((path) => relative(options.path, path).replaceAll(sep, '/')) : paths;
  } catch (cause) {
    throw new ConfigurationError(`The folder "${options.path}" cannot be read. Check the "path" option.`, { cause });
  }
}

/** One of the entries of a folder. A client's text is only compared with their paths, never opened. */
export class FilePathField extends ChoiceField {
  constructor(options: FilePathOptions) {
    super({ ...options, choices: pathsUnder(options) });
  }
}

/** The options of `ImageFilter`. */
export interface ImageOptions extends FieldOptions<string> {
  /** The most characters in the file's name. */
  readonly maxLength?: number;
}

// The formats that browsers show. image-size has parsers for many more, which an upload must not be able to run.
const SIGNATURES = /^(?:\x89PNG|\xff\xd8\xff|GIF8|BM|RIFF[^]{4}WEBP|[^]{4}ftypavi[fs]|II\*\0|MM\0\*)/;

function isImage(content: Uint8Array): boolean {
  try {
    if (!SIGNATURES.test(String.fromCharCode(...content.subarray(0, 12)))) return false;
    const { width, height } = imageSize(content);
    return width > 0 && height > 0;
  } catch {
    return false;
  }
}

/** An image uploaded to memory, as Multer gives it: `{ originalname, buffer }`. It comes out as its name. */
export class ImageField extends Field<string> {
  readonly schema: Schema = { type: 'string', format: 'binary' };
  private readonly name: CharField;

  constructor(options: ImageOptions = {}) {
    super(options);
    this.name = new CharField({ minLength: 1, maxLength: options.maxLength });
  }

  protected parse(value: unknown): string {
    const { buffer, originalname, filename = originalname } = isRecord(value) ? value : {};
    if (!isUint8Array(buffer) || typeof filename !== 'string') {
      refuse('No file was submitted. Send it as multipart/form-data.');
    }
    if (buffer.length === 0) refuse('The submitted file is empty.');
    if (!isImage(buffer)) refuse('Upload a valid image: PNG, JPEG, GIF, WebP, AVIF, BMP or TIFF.');
    return this.name.clean(win32.basename(filename));
  }
}
