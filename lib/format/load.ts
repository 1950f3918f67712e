// Most formats call no function of the app and go to no logger, so that code is loaded on first use.

import type * as custom from './values/functions'
import type * as record from './record/compile-record'

export const loadFunctions = (): typeof custom => require('./values/functions')
export const loadRecords = (): typeof record => require('./record/compile-record')
