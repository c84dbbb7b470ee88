/** Whether an error has one of these HTTP statuses. It may be the library's own, or an exception that the app threw. */
export function hasStatus(error: unknown, ...statuses: readonly number[]): boolean {
  return statuses.includes((error as { status?: number } | null | undefined)?.status ?? 0);
}
