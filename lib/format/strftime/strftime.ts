// Formats a date as glibc's strftime does in the C locale, in local time.

import { upperCase } from '../../text/bytes'
import { NUMERIC_DATE_PARTS, TEXT_DATE_PARTS, type Padding } from './date-parts'

type DateFormatter = (date: Date) => string

/** One `%` sequence in a pattern. */
export interface Conversion {
  /** Empty if the letter is missing, or is not allowed after the modifier `E` or `O`. */
  letter: string
  render: DateFormatter
}

/** A conversion as it is written, such as `%_5d`. */
interface ConversionSpec {
  text: string
  flags: string
  width: number
  letter: string
}

const MAX_WIDTH = 1024

/** Literal text, or `%` followed by flags, a width, a modifier and a letter, all optional. */
const LITERAL_OR_CONVERSION =
  /[^%]+|%(?<flags>[_0^#-]*)(?<width>\d*)(?<modifier>[EO]?)(?<letter>.?)/gs

/** The conversions that stand for a longer pattern. */
export const SHORTHANDS: Readonly<Record<string, string>> = {
  c: '%a %b %e %H:%M:%S %Y',
  D: '%m/%d/%y',
  F: '%Y-%m-%d',
  r: '%I:%M:%S %p',
  R: '%H:%M',
  T: '%H:%M:%S',
  x: '%m/%d/%y',
  X: '%H:%M:%S',
}

/** The letters that may follow each modifier. In the C locale, a modifier has no other effect. */
const LETTERS_BY_MODIFIER: Record<string, string> = {
  E: 'cCnpPrRstTuxXyYzZ%',
  O: 'bBCdegGhHIjklmMnpPrRsStTuUVwWyzZ%',
}

/** The `#` flag swaps the usual letter case of these conversions. */
const SWAPPED_TO_LOWERCASE = new Set('pZ')
const SWAPPED_TO_UPPERCASE = new Set('aAbBh')

/** Splits a pattern into literal text and conversions. Throws a RangeError if one is too wide. */
export function parseStrftime(pattern: string): Array<string | Conversion> {
  return Array.from(pattern.matchAll(LITERAL_OR_CONVERSION), (match) => {
    const [text] = match
    return text.startsWith('%') ? parseConversion(text, match.groups) : text
  })
}

export function strftime(pattern: string): DateFormatter {
  const parts = parseStrftime(pattern)
  return (date) => {
    const texts = parts.map((part) => (typeof part === 'string' ? part : part.render(date)))
    return texts.join('')
  }
}

/** Caches the formatted time, so that `format` runs only when the second changes. */
export function perSecond(format: DateFormatter): (time: number) => string {
  let cachedSecond = NaN
  let cachedText = ''
  return (time) => {
    const second = Math.floor(time / 1000)
    if (second !== cachedSecond) {
      cachedSecond = second
      cachedText = format(new Date(time))
    }
    return cachedText
  }
}

function parseConversion(text: string, groups: Record<string, string> = {}): Conversion {
  const { flags = '', modifier = '', letter: writtenLetter = '' } = groups
  const width = Number(groups.width)
  if (width > MAX_WIDTH) {
    throw new RangeError(`the width in ${text.slice(0, 20)} is over the limit of ${MAX_WIDTH}`)
  }
  const isAllowed = LETTERS_BY_MODIFIER[modifier]?.includes(writtenLetter) ?? true
  const letter = isAllowed ? writtenLetter : ''
  return { letter, render: compileConversion({ text, flags, width, letter }) }
}

function compileConversion(spec: ConversionSpec): DateFormatter {
  if (spec.letter === 'z') return compileUtcOffset(spec)

  const numeric = NUMERIC_DATE_PARTS[spec.letter]
  if (numeric !== undefined) {
    const padNumber = numberPadder(spec, numeric.digits, numeric.padding)
    return (date) => padNumber(numeric.read(date))
  }

  const read = textReader(spec)
  const changeCase = caseChanger(spec)
  const padText = textPadder(spec)
  return (date) => padText(changeCase(read(date)))
}

/** `%z`, such as `+0545`. As in glibc, the sign and the number are padded separately. */
function compileUtcOffset(spec: ConversionSpec): DateFormatter {
  const padSign = textPadder(spec)
  const padNumber = numberPadder(spec, 4, '0')
  return (date) => {
    const offset = Math.trunc(-date.getTimezoneOffset())
    const hours = Math.trunc(Math.abs(offset) / 60)
    const minutes = Math.abs(offset) % 60
    return padSign(offset < 0 ? '-' : '+') + padNumber(hours * 100 + minutes)
  }
}

function textReader({ letter, text }: ConversionSpec): DateFormatter {
  const shorthand = SHORTHANDS[letter]
  if (shorthand !== undefined) return strftime(shorthand)
  // An unknown conversion is copied to the output.
  return TEXT_DATE_PARTS[letter] ?? (() => text)
}

function caseChanger({ letter, flags }: ConversionSpec): (text: string) => string {
  const swapsCase = flags.includes('#')
  if (letter === 'P' || (swapsCase && SWAPPED_TO_LOWERCASE.has(letter))) {
    return (text) => text.toLowerCase()
  }
  if (flags.includes('^') || (swapsCase && SWAPPED_TO_UPPERCASE.has(letter))) return upperCase
  return (text) => text
}

/** Returns `0` (zeros), `_` (spaces), `-` (no padding) or undefined. The last such flag wins. */
function paddingFlag({ flags }: ConversionSpec): string | undefined {
  return [...flags].findLast((flag) => '0_-'.includes(flag))
}

function textPadder(spec: ConversionSpec): (text: string) => string {
  const filler = paddingFlag(spec) === '0' ? '0' : ' '
  return (text) => text.padStart(spec.width, filler)
}

function numberPadder(
  spec: ConversionSpec,
  digits: number,
  defaultPadding: Padding,
): (value: number) => string {
  const padding = paddingFlag(spec) ?? defaultPadding
  // `-` turns off the padding to the usual number of digits, but an explicit width still applies.
  const width = padding === '-' ? spec.width : Math.max(digits, spec.width)
  const filler = padding === '0' ? '0' : ' '
  return (value) => `${value}`.padStart(width, filler)
}
