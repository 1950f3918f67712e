'use strict'

const assert = require('node:assert/strict')
const { test } = require('node:test')
const fc = require('fast-check')
const { Roster } = require('../../dist/request/roster')

const ids = (members) => [...members].map(({ id }) => id).sort()
const newMembers = () => Array.from({ length: 6 }, (_, id) => ({ id, place: -1 }))

test('a roster holds what a Set would, also when a member leaves twice or never joined', () => {
  fc.assert(fc.property(fc.array(fc.tuple(fc.constantFrom('add', 'delete'), fc.nat(5)), { maxLength: 40, size: 'max' }), (steps) => {
    const [members, roster, set] = [newMembers(), new Roster(), new Set()]
    for (const [action, id] of steps) {
      if (action === 'add' && set.has(members[id])) continue
      roster[action](members[id])
      set[action](members[id])
      assert.deepEqual(ids(roster), ids(set))
      assert.equal(roster.size, set.size)
    }
  }), { seed: 20240229 })
})

test('a walk over a roster meets every member, though each leaves on the way', () => {
  const [members, roster, met] = [newMembers(), new Roster(), []]
  for (const member of members) roster.add(member)
  for (const member of roster) {
    roster.delete(member)
    met.push(member)
  }
  assert.deepEqual(met, members)
  assert.equal(roster.size, 0)
})
