// Finds the files that a rotation pattern has produced, and reads their dates from their names.

import { lstatSync, readdirSync } from 'node:fs'
import { join, parse, sep } from 'node:path'
import { parseStrftime, SHORTHANDS, type Conversion } from '../../../format/strftime/strftime'

type PatternPart = string | Conversion

interface DatedFile {
  path: string
  time: number
}

/** Used if the pattern has no year. A leap year contains every date. */
const LEAP_YEAR = 2024

export class DatedFileFinder {
  /** The start of the pattern that is the same for every file. */
  readonly #baseFolder: string
  /** One for each level below the base folder, with a group for each conversion. */
  readonly #namePatterns: RegExp[]
  readonly #conversions: Conversion[]

  /** Throws a RangeError if the pattern contains no date. */
  constructor(pattern: string) {
    // %D contains slashes, so shorthands are expanded before the path is split.
    const expanded = expandShorthands(pattern)
    const { root } = parse(expanded)
    const names = expanded.slice(root.length).split(sep).map(parseStrftime)
    const firstDated = names.findIndex((parts) => parts.some(dependsOnTime))
    if (firstDated < 0) throw new RangeError('the path holds no date, so it would never change')

    const fixedNames = names.slice(0, firstDated).map((parts) => parts.map(fixedText).join(''))
    this.#baseFolder = join(root, ...fixedNames)
    this.#namePatterns = names
      .slice(firstDated)
      .map((parts) => new RegExp(`^${parts.map(regExpSource).join('')}$`))
    this.#conversions = names.flat().filter(dependsOnTime)
  }

  /** Returns the paths, newest first. If names have no year, `currentPath` counts as newest. */
  find(currentPath: string): string[] {
    const files = [...this.#walk(this.#baseFolder, this.#namePatterns, [], currentPath)]
    return files.sort((a, b) => b.time - a.time).map(({ path }) => path)
  }

  /** `outerTexts` are what the conversions matched in the folders above. */
  *#walk(
    folder: string,
    [namePattern, ...innerPatterns]: RegExp[],
    outerTexts: string[],
    currentPath: string,
  ): Generator<DatedFile> {
    for (const name of readdirSync(folder)) {
      const match = namePattern?.exec(name)
      if (!match) continue
      const path = join(folder, name)
      const stats = lstatSync(path, { throwIfNoEntry: false })
      const texts = [...outerTexts, ...match.slice(1)]
      if (innerPatterns.length > 0) {
        if (stats?.isDirectory()) yield* this.#walk(path, innerPatterns, texts, currentPath)
      } else if (stats?.isFile()) {
        const modifiedAt = path === currentPath ? Infinity : stats.mtimeMs
        const time = parseTime(this.#conversions, texts, modifiedAt)
        if (time !== undefined) yield { path, time }
      }
    }
  }
}

/**
 * Finds a time for which the conversions produce exactly these texts. Returns undefined if there
 * is none, as for 2025-02-30: such a file is not ours, and must not be deleted.
 */
function parseTime(
  conversions: Conversion[],
  texts: string[],
  modifiedAt: number,
): number | undefined {
  /** The text of the first conversion that has one of these letters. */
  const textOf = (letters: string): string | undefined =>
    texts[conversions.findIndex(({ letter }) => letters.includes(letter))]
  const has = (letters: string): boolean => textOf(letters) !== undefined
  const numberOf = (letters: string): number => Number(textOf(letters))
  // The time zone is not compared, because it may have changed since the file was created.
  const producesTexts = (date: Date): boolean =>
    conversions.every(({ letter, render }, i) => 'zZ'.includes(letter) || render(date) === texts[i])

  if (has('s')) {
    const date = new Date(numberOf('s') * 1000)
    return producesTexts(date) ? date.getTime() : undefined
  }

  // The letters are those of strftime. `numberOf` returns NaN if the pattern has none of them.
  const year = numberOf('YG') || 2000 + numberOf('yg')
  const pmOffset = /pm/i.test(textOf('pP') ?? '') ? 12 : 0
  const hourOn12HourClock = numberOf('Il') % 12 || 0
  const hour = has('Hk') ? numberOf('Hk') : hourOn12HourClock + pmOffset
  const minute = numberOf('M') || 0
  const second = numberOf('S') || 0
  const dateOn = (month: number, day: number): Date =>
    new Date(year || LEAP_YEAR, month, day, hour, minute, second)

  // If the name has no calendar date, try every day of the year. Also try a few days before and
  // after it, because an ISO year (%G, %g) can begin or end up to 3 days outside the calendar year.
  const hasCalendarDate = has('m') && has('de') && !has('Gg')
  const candidates = hasCalendarDate
    ? [dateOn(numberOf('m') - 1, numberOf('de'))]
    : Array.from({ length: 374 }, (_, day) => dateOn(0, day - 3))
  const date = candidates.find(producesTexts)
  if (date === undefined) return undefined
  // A name without a year is used again later, so the modification time gives the file's age.
  return year ? date.getTime() : modifiedAt
}

/** Replaces a conversion such as %F with the conversions that it stands for. */
export function expandShorthands(pattern: string): string {
  return pattern.replace(/%(.)/gs, (whole, letter: string) => SHORTHANDS[letter] ?? whole)
}

/** The conversions %%, %n and %t always produce the same text. */
function dependsOnTime(part: PatternPart): part is Conversion {
  return typeof part !== 'string' && /[^%nt]/.test(part.letter)
}

function fixedText(part: PatternPart): string {
  return typeof part === 'string' ? part : part.render(new Date())
}

function regExpSource(part: PatternPart): string {
  if (!dependsOnTime(part)) return fixedText(part).replace(/\W/g, '\\$&')
  if (part.letter === 'z') return '([+-]\\d{4})'
  if (part.letter === 'Z') return '([A-Z]{2,5}|[+-]\\d{2,4})'
  // Find the shortest and the longest text that the conversion produces.
  // These sample dates cover every month and weekday, and numbers of one and two digits.
  const lengths = Array.from({ length: 84 }, (_, n) => {
    return part.render(new Date(LEAP_YEAR, n % 12, 1 + (n % 28), n % 24, n % 60, n % 60)).length
  })
  return `([ \\w]{${Math.min(...lengths)},${Math.max(...lengths)}})`
}
