package evaluator

// Step is a change from one model to another.
type Step struct {
	Before, After *Model
}

// Beyond finds who gains a permission in a step that they do not gain in the
// bound, and who loses one that they do not lose there. The indexes of all
// four models must mean the same.
func Beyond(step, bound Step) Tally {
	if step == bound {
		return Tally{}
	}
	c := newComparison(step.Before, step.After, CompareOptions{})
	if c == nil {
		return Tally{}
	}
	w := c.after.window
	views := [4]*view{c.before, c.after, bound.Before.windowView(w), bound.After.windowView(w)}
	objects := 0
	for _, v := range views {
		objects = max(objects, len(v.m.def.Objects))
	}
	for i := 1; i < objects; i++ {
		c.compareWithBound(ObjectID(i), views)
	}
	return w.tally(c.tallies[0])
}

// compareWithBound takes the views of the step's two models, and then of the bound's.
func (c *comparison) compareWithBound(id ObjectID, views [4]*view) {
	// An object that only the bound has matters too: its entries may withhold
	// what the step hands down from the parent.
	defining := definer(id, views[1].m, views[0].m, views[3].m, views[2].m)
	var objects [4]ObjectID
	for i, v := range views {
		objects[i] = standIn(v.m, defining, id)
	}
	if !c.mayDiffer(objects[0]) && !c.mayDiffer(objects[1]) {
		return
	}
	c.alike = c.alike.restart(views[0].m.allowedSomewhere(objects[0]) | views[1].m.allowedSomewhere(objects[1]))
	var holders [4]bitset
	for i, v := range views {
		c.alike = c.alike.splitBy(v.m, objects[i])
		holders[i] = c.after.borrow()
	}
	defer c.after.release(holders[:]...)
	gained, lost := c.tallies[0][gain], c.tallies[0][loss]
	for _, class := range c.alike {
		for i, v := range views {
			v.holders(holders[i], class.lowest(), objects[i])
		}
		for i := range gained {
			had, has, hadInBound, hasInBound := holders[0][i], holders[1][i], holders[2][i], holders[3][i]
			gained[i] |= has &^ had &^ (hasInBound &^ hadInBound)
			lost[i] |= had &^ has &^ (hadInBound &^ hasInBound)
		}
	}
}
