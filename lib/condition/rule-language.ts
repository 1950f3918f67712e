// Apache's rules, <Location> blocks and expressions, with the patterns that they use. load.ts loads
// this part on first use.

export { compileExpression } from './expression'
export { applyLocations, compileLocation } from './locations'
export { remoteIpRule } from './remote-ip-rule'
export { compileRule } from './rules'
