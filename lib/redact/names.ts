// A list of names from the `redact` option. Letter case is ignored, and `*` matches any text.

import { toText, type Bytes } from '../text/bytes'

/** Decodes a name from a request, and converts it to lowercase. */
export const foldName = (name: Bytes): string => (toText(name) ?? name).toLowerCase()

/**
 * Returns a pattern that quickly rules out most text. It matches text that contains one of the
 * words, or a character that could be part of an encoded word: `%`, `+` or anything outside
 * printable ASCII.
 */
export function quickScanFor(words: string[]): RegExp {
  const literals = [...new Set(words)].map((word) => word.replace(/\W/g, '\\$&'))
  return new RegExp([...literals, '[%+]', '[^ -~]'].join('|'), 'i')
}

export class NameList {
  readonly isEmpty: boolean
  /** Matches every text that could contain a listed name. */
  readonly quickScan: RegExp
  readonly #exactNames: Set<string>
  /** For each name with a wildcard, the literal parts around its wildcards. */
  readonly #patterns: string[][]

  constructor(names: readonly string[] = []) {
    const lowerNames = names.map((name) => name.toLowerCase())
    const partsOfNames = lowerNames.map((name) => name.split('*'))
    this.isEmpty = names.length === 0
    this.quickScan = quickScanFor(partsOfNames.map(longest))
    this.#exactNames = new Set(lowerNames.filter((name) => !name.includes('*')))
    this.#patterns = partsOfNames.filter((parts) => parts.length > 1)
  }

  /** Whether the name is listed as it is, and not only by a wildcard. */
  hasExactly(name: Bytes): boolean {
    return this.#exactNames.has(foldName(name))
  }

  has(name: Bytes): boolean {
    if (this.isEmpty || !this.quickScan.test(name)) return false
    const folded = foldName(name)
    return (
      this.#exactNames.has(folded) || this.#patterns.some((parts) => matchesWildcard(folded, parts))
    )
  }
}

function longest(words: string[]): string {
  return words.reduce((best, word) => (word.length > best.length ? word : best))
}

/**
 * `parts` are the texts around the wildcards. Taking the first occurrence of each part is enough,
 * and avoids the backtracking of a regular expression.
 */
function matchesWildcard(name: string, parts: string[]): boolean {
  const first = parts[0] ?? ''
  const last = parts.at(-1) ?? ''
  if (!name.startsWith(first) || !name.endsWith(last)) return false
  let position = first.length
  for (let i = 1; i < parts.length - 1; i++) {
    const part = parts[i] ?? ''
    const index = name.indexOf(part, position)
    if (index < 0) return false
    position = index + part.length
  }
  return position <= name.length - last.length
}
