import type * as ruleLanguage from './rule-language'

/** Most apps have no rule and no expression, so their start-up does not wait for that code. */
export const loadRuleLanguage = (): typeof ruleLanguage => require('./rule-language')
