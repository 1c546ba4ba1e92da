package evaluator_test

import (
	"fmt"
	"log"
	"slices"

	"permsync/evaluator"
)

func Example() {
	const (
		read evaluator.Permissions = 1 << iota
		push
	)
	git := evaluator.Namespace{All: read | push}

	var def evaluator.Definition
	ann, bob := def.AddPerson(), def.AddPerson()
	vendors := def.AddGroup(bob)
	developers := def.AddGroup(ann, vendors)
	repository := def.AddObject(evaluator.Object{
		Namespace: git,
		Entries:   []evaluator.Entry{{Identity: developers, Allow: read | push}},
	})
	branch := def.AddObject(evaluator.Object{
		Namespace: git,
		Parent:    repository,
		Entries:   []evaluator.Entry{{Identity: vendors, Deny: push}},
	})
	model, err := evaluator.New(def)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("ann may push:", model.Check(ann, push, branch))
	why := model.Explain(bob, push, branch)
	fmt.Println("bob may push:", why.Allowed, "- denied as a vendor:", why.Winner.Identity == vendors)

	// What if the vendors left the developers?
	def.Nodes = slices.Clone(def.Nodes)
	def.Nodes[developers].Members = []evaluator.Identity{ann}
	next, err := model.Next(def)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("people who would lose:", evaluator.Compare(model, next, evaluator.CompareOptions{}).Lost.Len())
	onTheBranch := evaluator.CompareOptions{Only: func(object evaluator.ObjectID) bool { return object == branch }}
	fmt.Println("on the branch:", evaluator.Compare(model, next, onTheBranch).Lost.Len())
	nowhere := evaluator.CompareOptions{Only: func(evaluator.ObjectID) bool { return false }}
	fmt.Println("on no object:", evaluator.Compare(model, next, nowhere).Lost.Len())
	// Output:
	// ann may push: true
	// bob may push: false - denied as a vendor: true
	// people who would lose: 1
	// on the branch: 1
	// on no object: 0
}
