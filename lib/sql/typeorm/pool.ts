import type { DataSource } from 'typeorm';

/** Passes each request for a connection to the primary through `around`. `release` gives back one that came too late. */
export function interceptConnecting(
  { driver }: DataSource,
  around: (connecting: Promise<unknown>, release: (obtained: unknown) => void) => Promise<unknown>,
): void {
  const obtain = driver.obtainMasterConnection.bind(driver);
  // The driver for PostgreSQL gives a connection and the function that releases it.
  const release = (obtained: unknown): void =>
    Array.isArray(obtained) ? (obtained[1] as () => void)() : (obtained as { release(): void }).release();
  driver.obtainMasterConnection = () => around(obtain(), release);
}
