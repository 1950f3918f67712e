// Finds the abbreviation of the local time zone, such as CET.

// Each locale knows only the abbreviations that are used in its own region.
const LOCALES = [
  'en-US',
  'en-GB',
  'en-CA',
  'en-AU',
  'en-IN',
  'en-ZA',
  'en-IE',
  'en-HK',
  'ja-JP',
  'id-ID',
]

/** Intl returns a name such as `GMT+1` if the locale has no abbreviation for the zone. */
const ABBREVIATION = /^[A-Z]+$/

/** The names are cached, because a lookup through Intl takes milliseconds. */
const cachedNames = new Map<string, string>()

export function zoneName(date: Date): string {
  const key = `${process.env.TZ} ${date.getFullYear()} ${date.getTimezoneOffset()}`
  const name = cachedNames.get(key) ?? findAbbreviation(date) ?? numericName(date)
  cachedNames.set(key, name)
  return name
}

function findAbbreviation(date: Date): string | undefined {
  for (const locale of LOCALES) {
    const parts = new Intl.DateTimeFormat(locale, { timeZoneName: 'short' }).formatToParts(date)
    const name = parts.find(({ type }) => type === 'timeZoneName')?.value
    if (name !== undefined && ABBREVIATION.test(name)) return name
  }
  return undefined
}

/** The tz database names a zone that has no abbreviation by its offset, such as -03 or +0545. */
function numericName(date: Date): string {
  const sign = date.getTimezoneOffset() > 0 ? '-' : '+'
  const offset = Math.abs(Math.trunc(date.getTimezoneOffset()))
  const hours = String(Math.trunc(offset / 60)).padStart(2, '0')
  const minutes = String(offset % 60).padStart(2, '0')
  return minutes === '00' ? sign + hours : sign + hours + minutes
}
