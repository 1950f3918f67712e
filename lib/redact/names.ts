// A list of names from the `redact` option. Letter case is ignored, and `*` matches any text.

import { toText, type Bytes } from '../text/bytes'
import { compileWildcard } from '../text/wildcard'

/** Decodes a name from a request, and converts it to lowercase. */
export const foldName = (name: Bytes): string => (toText(name) ?? name).toLowerCase()

/**
 * Returns a pattern that quickly rules out most text. It matches text that contains one of the
 * words, or a character that could be part of an encoded word: `%`, `+` or anything outside
 * printable ASCII.
 */
export function quickScanFor(words: string[]): RegExp {
  return new RegExp([...literalPatterns(words), '[%+]', '[^ -~]'].join('|'), 'i')
}

function literalPatterns(words: string[]): string[] {
  return [...new Set(words)].map((word) => word.replace(/\W/g, '\\$&'))
}

export class NameList {
  readonly isEmpty: boolean
  /** Matches every text that could contain a listed name. */
  readonly quickScan: RegExp
  /** The same, for a name that is already decoded. */
  readonly #mayBeListed: RegExp
  readonly #exactNames: Set<string>
  readonly #wildcards: Array<(name: string) => boolean>

  constructor(names: readonly string[] = []) {
    const lowerNames = names.map((name) => name.toLowerCase())
    this.isEmpty = names.length === 0
    const words = lowerNames.map((name) => longest(name.split('*')))
    this.quickScan = quickScanFor(words)
    this.#mayBeListed = new RegExp([...literalPatterns(words), '[^ -~]'].join('|'), 'i')
    this.#exactNames = new Set(lowerNames.filter((name) => !name.includes('*')))
    this.#wildcards = lowerNames
      .filter((name) => name.includes('*'))
      .map((name) => compileWildcard(name, { onlyStar: true }))
  }

  /** Whether the name is listed as it is, and not only by a wildcard. */
  hasExactly(name: Bytes): boolean {
    return this.#exactNames.has(foldName(name))
  }

  has(name: Bytes): boolean {
    if (this.isEmpty || !this.#mayBeListed.test(name)) return false
    const folded = foldName(name)
    return this.#exactNames.has(folded) || this.#wildcards.some((matches) => matches(folded))
  }
}

function longest(words: string[]): string {
  return words.reduce((best, word) => (word.length > best.length ? word : best))
}
