/** The largest page of a cursor route, by which a deep position is reached in a few steps. */
export const STRIDE = 10_000;

/** Makes the URL of the cursor page at a row by following the contender's own links. */
export function cursorUrl(sizeParam) {
  return async ({ row }, { get, read }) => {
    let params = new URLSearchParams();
    for (let passed = 0; passed < row; passed += STRIDE) {
      params.set(sizeParam, Math.min(STRIDE, row - passed));
      const { next } = read(JSON.parse(await get(`/cursor?${params}`)));
      params = new URL(next).searchParams;
    }
    params.delete(sizeParam);
    return `/cursor?${params}`;
  };
}
