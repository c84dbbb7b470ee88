interface Store<K, V> {
  get(key: K): V | undefined;
  set(key: K, value: NoInfer<V>): unknown;
}

/** The value stored under `key`, made and stored on first use. */
export function memo<K, V>(store: Store<K, V>, key: K, make: (key: K) => NoInfer<V>): V {
  let value = store.get(key);
  if (value === undefined) store.set(key, (value = make(key)));
  return value;
}
