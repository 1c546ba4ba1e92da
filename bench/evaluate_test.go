package bench

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/RoaringBitmap/roaring/v2"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/core/whatif"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
	"permsync/testenv/workload"
)

// roleSets gives the people of each security group, for the plain loop.
func roleSets(w *workload.Workload) (sets [workload.Projects][workload.RolesPerProject]*roaring.Bitmap) {
	byGroup := map[int]*roaring.Bitmap{}
	for project, roles := range w.Roles {
		for role, top := range roles {
			if byGroup[top] == nil {
				byGroup[top] = roaring.New()
				seen := map[int]bool{top: true}
				for queue := []int{top}; len(queue) > 0; queue = queue[1:] {
					for _, user := range w.Members[queue[0]] {
						byGroup[top].AddInt(user)
					}
					for _, child := range w.Subgroups[queue[0]] {
						if !seen[child] {
							seen[child], queue = true, append(queue, child)
						}
					}
				}
			}
			sets[project][role] = byGroup[top]
		}
	}
	return sets
}

func countGrants(w *model.World) (grants uint64) {
	for grant := range w.Model.Grants() {
		if object := w.ObjectAt(grant.Object); strings.HasPrefix(object.Name, "item:") {
			grants += uint64(grant.People.Len() * len(object.Kind.Names(grant.Permissions)))
		}
	}
	return grants
}

func BenchmarkEvaluation(b *testing.B) {
	for _, tangled := range []bool{false, true} {
		shape, label := workload.New(1, 1, tangled), map[bool]string{true: ", with cycles and everyone"}[tangled]
		w, sets := load(b, shape), roleSets(shape)
		var ours, theirs uint64
		plain := median(3, func(int) {
			theirs = 0
			for _, o := range shape.Objects {
				for bit := range workload.Permissions {
					holders := roaring.New()
					if o.Allow&(1<<bit) != 0 {
						holders.Or(sets[o.Project][o.AllowRole])
					}
					if o.Deny&(1<<bit) != 0 {
						holders.AndNot(sets[o.Project][o.DenyRole])
					}
					theirs += holders.GetCardinality()
				}
			}
		})
		faster("All effective permissions / plain bitmap loop"+label, median(5, func(int) { ours = countGrants(w) }), plain, 3)
		b.Logf("%d effective grants", ours)
		if ours != theirs {
			b.Fatalf("the plain loop finds %d", theirs)
		}
		full := median(5, func(int) { countGrants(must(model.Compile(w.State))) })
		random := rand.New(rand.NewPCG(2, 2))
		pick := func(prefix string, among int) string { return fmt.Sprint("corp:", prefix, random.IntN(among)) }
		assess := func(changes []state.Change) {
			if len(must(explain.Assess(w, changes, evaluator.CompareOptions{})).Causes(report.CausePlanned)) == 0 {
				b.Log("a change had no effect")
			}
		}
		var nestings [][]state.Change
		for range 41 {
			nestings = append(nestings, must(whatif.Add(w, pick("g", 10_000), pick("g", 10_000))))
		}
		faster("One new nesting, with its cause / full recompute"+label, median(len(nestings), func(i int) { assess(nestings[i]) }), full, 20)

		var changes []state.Change
		for seen := map[state.Key]bool{}; len(changes) < 5000; {
			group, user, add := random.IntN(10_000), pick("u", shape.Users), len(changes)%2 == 0
			propose := whatif.Add
			if !add {
				propose = whatif.Remove
				user = fmt.Sprint("corp:u", shape.Members[group][random.IntN(len(shape.Members[group]))])
			}
			for _, c := range must(propose(w, user, fmt.Sprint("corp:g", group))) {
				if !seen[c.Key] {
					seen[c.Key], changes = true, append(changes, c)
				}
			}
		}
		within("5,000 changes, with causes / full recompute"+label, median(5, func(int) { assess(changes) }), full, 1.5)
	}
}
