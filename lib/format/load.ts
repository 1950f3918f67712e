// Most formats call no function of the app, so that code is loaded on first use.

import type * as custom from './custom'

export const loadFunctions = (): typeof custom => require('./custom')
