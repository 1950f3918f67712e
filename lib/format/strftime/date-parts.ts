// The parts of a date that strftime can write, by conversion letter, in local time.

import { zoneName } from './zone'

/** A padding character as strftime's flags write it: `0` for zeros and `_` for spaces. */
export type Padding = '0' | '_'

export interface NumericDatePart {
  digits: number
  padding: Padding
  read: (date: Date) => number
}

const MS_PER_DAY = 86_400_000
const WEEKDAYS = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ')
const MONTHS =
  'January February March April May June July August September October November December'.split(' ')

const weekdayName = (date: Date): string => WEEKDAYS[date.getDay()] ?? ''
const monthName = (date: Date): string => MONTHS[date.getMonth()] ?? ''
const shortMonthName = (date: Date): string => monthName(date).slice(0, 3)
const amOrPm = (date: Date): string => (date.getHours() < 12 ? 'AM' : 'PM')
const hourOf12 = (date: Date): number => date.getHours() % 12 || 12
const daysSinceMonday = (date: Date): number => (date.getDay() + 6) % 7

function daysSinceNewYear(date: Date): number {
  // In UTC, every day has the same length.
  const day = Date.UTC(date.getFullYear(), date.getMonth(), date.getDate())
  const newYear = Date.UTC(date.getFullYear(), 0)
  return (day - newYear) / MS_PER_DAY
}

/** The days before the first full week of the year are in week 0. */
function weekOfYear(date: Date, daysSinceStartOfWeek: number): number {
  return Math.floor((daysSinceNewYear(date) + 7 - daysSinceStartOfWeek) / 7)
}

/** An ISO week belongs to the year that contains its Thursday. */
function thursdayOfWeek(date: Date): Date {
  const dayOfMonth = date.getDate() - daysSinceMonday(date) + 3
  return new Date(date.getFullYear(), date.getMonth(), dayOfMonth, 12)
}

const isoYear = (date: Date): number => thursdayOfWeek(date).getFullYear()
const isoWeek = (date: Date): number => Math.floor(daysSinceNewYear(thursdayOfWeek(date)) / 7) + 1

export const NUMERIC_DATE_PARTS: Readonly<Record<string, NumericDatePart>> = {
  C: { digits: 2, padding: '0', read: (date) => Math.floor(date.getFullYear() / 100) },
  d: { digits: 2, padding: '0', read: (date) => date.getDate() },
  e: { digits: 2, padding: '_', read: (date) => date.getDate() },
  g: { digits: 2, padding: '0', read: (date) => isoYear(date) % 100 },
  G: { digits: 1, padding: '0', read: isoYear },
  H: { digits: 2, padding: '0', read: (date) => date.getHours() },
  I: { digits: 2, padding: '0', read: hourOf12 },
  j: { digits: 3, padding: '0', read: (date) => daysSinceNewYear(date) + 1 },
  k: { digits: 2, padding: '_', read: (date) => date.getHours() },
  l: { digits: 2, padding: '_', read: hourOf12 },
  m: { digits: 2, padding: '0', read: (date) => date.getMonth() + 1 },
  M: { digits: 2, padding: '0', read: (date) => date.getMinutes() },
  s: { digits: 1, padding: '_', read: (date) => Math.floor(date.getTime() / 1000) },
  S: { digits: 2, padding: '0', read: (date) => date.getSeconds() },
  u: { digits: 1, padding: '0', read: (date) => daysSinceMonday(date) + 1 },
  U: { digits: 2, padding: '0', read: (date) => weekOfYear(date, date.getDay()) },
  V: { digits: 2, padding: '0', read: isoWeek },
  w: { digits: 1, padding: '0', read: (date) => date.getDay() },
  W: { digits: 2, padding: '0', read: (date) => weekOfYear(date, daysSinceMonday(date)) },
  y: { digits: 2, padding: '0', read: (date) => date.getFullYear() % 100 },
  Y: { digits: 1, padding: '0', read: (date) => date.getFullYear() },
}

export const TEXT_DATE_PARTS: Readonly<Record<string, (date: Date) => string>> = {
  a: (date) => weekdayName(date).slice(0, 3),
  A: weekdayName,
  b: shortMonthName,
  B: monthName,
  h: shortMonthName,
  p: amOrPm,
  P: amOrPm,
  Z: zoneName,
  n: () => '\n',
  t: () => '\t',
  '%': () => '%',
}
