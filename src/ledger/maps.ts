/** Does nothing if the key is absent. */
export function update<Value>(map: Map<string, Value>, key: string, change: (value: Value) => Value): void {
  const value = map.get(key);
  if (value !== undefined) {
    map.set(key, change(value));
  }
}

export function deleteAll(map: Map<string, unknown>, keys: readonly string[]): void {
  for (const key of keys) {
    map.delete(key);
  }
}

export function mapValues<From, To>(
  record: Readonly<Record<string, From>>,
  change: (value: From, key: string) => To,
): Record<string, To> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value, key)]));
}

export function toMap<Value>(record: Readonly<Record<string, Value>>): Map<string, Value> {
  return new Map(Object.entries(record));
}
