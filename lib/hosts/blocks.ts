// What only an app with <VirtualHost> blocks uses. host-group.ts loads it on first use.

export { compileBlockMatcher, createBlockSelector } from './block-selection'
export { unreachableBlocksWarning } from './unreachable-blocks'
