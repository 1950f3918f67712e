// The part of redaction that index.ts loads on first use.

export { Redaction } from './redaction'
export { findIneffectiveRules } from './warnings'
