// Lets many rules, fields or requests share the work on one text.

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

/** Wraps a pure function so that it remembers its result for the latest input. */
export function memoizeLatest<T>(compute: (text: string) => T): (text: string) => T {
  let latestText = ''
  let latestResult = compute(latestText)
  return (text) => {
    if (text !== latestText) {
      latestResult = compute(text)
      latestText = text
    }
    return latestResult
  }
}
