// Works out what the user probably meant by an unknown option.

import type { TSchema } from '@sinclair/typebox'
import { suggest } from '../errors/errors'

/** Option names that users know from morgan and other loggers, with the equivalent key of a log. */
const LOG_KEY_EQUIVALENTS = new Map([
  ['stream', 'target'],
  ['destination', 'target'],
  ['file', 'target'],
  ['skip', 'filter, which has the opposite sense: (entry) => true logs a request'],
  ['logFormat', 'format'],
])

/** `knownOptions` are the options of the object in which the unknown key was found. */
export function adviceForUnknownOption(key: string, knownOptions: Record<string, TSchema>): string {
  const { customLog } = knownOptions
  const isTopLevel = customLog !== undefined
  const isLog = 'target' in knownOptions

  if (isTopLevel) {
    if (key === 'format') {
      return 'Write logFormat, or set the format of one log with customLog: { target, format }.'
    }
    const [logSchema] = customLog.anyOf
    const logKey = Object.hasOwn(logSchema.properties, key) ? key : LOG_KEY_EQUIVALENTS.get(key)
    if (logKey !== undefined) return `Put it in customLog, as ${logKey}.`
  } else if (isLog) {
    const logKey = LOG_KEY_EQUIVALENTS.get(key)
    if (logKey !== undefined) return `Write ${logKey}.`
  }
  return suggest(key, Object.keys(knownOptions))
}
