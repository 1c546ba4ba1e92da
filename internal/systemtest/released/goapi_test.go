package released_test

import (
	"cmp"
	"fmt"
	"go/types"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/tools/go/packages"

	"permsync/testenv/must"
	"permsync/testenv/needs"
)

// goAPI lists the exported names of the packages that other modules can import.
func goAPI(t *testing.T) (lines []string) {
	config := &packages.Config{Mode: packages.NeedName | packages.NeedTypes, Dir: needs.Checkout()}
	loaded, err := packages.Load(config, "./directory/...", "./evaluator/...", "./mapping/...", "./sync/...")
	must.Succeed(t, err)
	for _, p := range loaded {
		if len(p.Errors) > 0 {
			t.Fatal(p.Errors)
		}
		if strings.Contains(p.PkgPath, "/internal") {
			continue
		}
		lines = append(lines, describePackage(p.Types)...)
	}
	return lines
}

// unnameable matches the types that no other module can write, and that may therefore move.
var unnameable = regexp.MustCompile(`permsync/[\w/]*internal/[\w/]+\.\w+`)

func describePackage(p *types.Package) (lines []string) {
	aliases := map[string]string{}
	for _, name := range p.Scope().Names() {
		object := p.Scope().Lookup(name)
		if !object.Exported() {
			continue
		}
		if typeName, isType := object.(*types.TypeName); isType && typeName.IsAlias() {
			aliases[types.Unalias(object.Type()).String()] = p.Path() + "." + name
		}
		lines = append(lines, describeObject(object)...)
	}
	for i, line := range lines {
		line = unnameable.ReplaceAllStringFunc(line, func(name string) string { return cmp.Or(aliases[name], "internal") })
		lines[i] = "go " + p.Path() + "." + line
	}
	return lines
}

func describeObject(object types.Object) []string {
	switch object := object.(type) {
	case *types.Const:
		return []string{fmt.Sprintf("%s const %s = %s", object.Name(), typeText(object.Type()), object.Val())}
	case *types.TypeName:
		return describeType(object)
	default:
		return []string{object.Name() + " " + typeText(object.Type())}
	}
}

func describeType(name *types.TypeName) (lines []string) {
	switch underlying := name.Type().Underlying().(type) {
	case *types.Struct:
		lines = append(lines, name.Name()+" struct")
		for field := range underlying.Fields() {
			if field.Exported() {
				lines = append(lines, name.Name()+"."+field.Name()+" "+typeText(field.Type()))
			}
		}
	default:
		// An interface is listed whole, since a new method breaks those who implement it.
		lines = append(lines, name.Name()+" "+typeText(underlying))
	}
	for method := range types.NewMethodSet(types.NewPointer(name.Type())).Methods() {
		if method.Obj().Exported() {
			lines = append(lines, name.Name()+"."+method.Obj().Name()+" "+typeText(method.Type()))
		}
	}
	return lines
}

// typeText leaves out the names of parameters, which callers do not depend on.
func typeText(t types.Type) string {
	signature, isFunc := t.(*types.Signature)
	if !isFunc {
		return types.TypeString(t, nil)
	}
	variadic := ""
	if signature.Variadic() {
		variadic = "..."
	}
	return fmt.Sprintf("func(%s%s) (%s)", tupleText(signature.Params()), variadic, tupleText(signature.Results()))
}

func tupleText(tuple *types.Tuple) string {
	var items []string
	for item := range tuple.Variables() {
		items = append(items, typeText(item.Type()))
	}
	return strings.Join(items, ", ")
}
