// Lets many rules share the work on one long header or URL.

/** Shorter text is cheaper to process again than to remember. */
export const LONG_TEXT = 256
const CACHE_SIZE = 16

/** Wraps a pure function so that it remembers its results for the latest long inputs. */
export function memoizeLongText<T>(compute: (text: string) => T): (text: string) => T {
  // Not a Map: comparing two long strings is much faster than hashing one.
  const cache: Array<{ text: string; result: T }> = []
  return (text) => {
    if (text.length < LONG_TEXT) return compute(text)
    const cached = cache.find((item) => item.text === text)
    if (cached !== undefined) return cached.result
    const result = compute(text)
    cache.unshift({ text, result })
    if (cache.length > CACHE_SIZE) cache.pop()
    return result
  }
}
