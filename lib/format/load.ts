// Most formats call no function of the app and go to no logger, so that code is loaded on first use.

import type * as custom from './custom'
import type * as record from './record'

export const loadFunctions = (): typeof custom => require('./custom')
export const loadRecords = (): typeof record => require('./record')
