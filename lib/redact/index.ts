// The entry point of redaction. Other folders import only this file.

export { defaultRedaction, dependsOnPrefix, type RedactOptions } from './options'
export { Redaction } from './redaction'
export { REDACTED } from './spans'
export { findIneffectiveRules } from './warnings'
