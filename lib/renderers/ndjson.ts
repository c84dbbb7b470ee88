import type { ExportData, Renderer } from './renderer.js';

/**
 * Answers `?format=ndjson` with one line of JSON for each row, just as the list shows it.
 *
 * @example
 * ```ts
 * const filternaut = FilternautModule.forRoot({ renderers: [new NdjsonRenderer()] });
 * ```
 */
export class NdjsonRenderer implements Renderer {
  readonly format: string = 'ndjson';
  readonly mediaType: string = 'application/x-ndjson';

  async *render({ batches }: ExportData): AsyncIterable<string> {
    for await (const rows of batches) yield rows.map((row) => `${JSON.stringify(row)}\n`).join('');
  }
}
