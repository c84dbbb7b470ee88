/** Below this, a second statement costs more time than running it beside the first saves. */
const QUICK_MS = 1.5;

/** What earlier pages of one kind tell of the next. It decides how the rows are counted, and never what is found. */
export class Forecast {
  private fullInARow = 0;
  private quickest = Infinity;

  /** The last two pages were full, so this one will probably need a count. */
  get isFull(): boolean {
    return this.fullInARow >= 2;
  }

  /** The quickest full page tells this, since a busy process makes the others seem slow. */
  get isQuick(): boolean {
    return this.quickest < QUICK_MS;
  }

  record(isFull: boolean, milliseconds: number): void {
    this.fullInARow = isFull ? this.fullInARow + 1 : 0;
    if (isFull) this.quickest = Math.min(this.quickest, milliseconds);
  }
}
