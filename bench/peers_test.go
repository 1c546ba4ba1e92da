package bench

import (
	"context"
	"database/sql"
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/casbin/casbin/v2"
	"github.com/casbin/casbin/v2/model"
	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	openfgav1 "github.com/openfga/api/proto/openfga/v1"
	"github.com/openfga/language/pkg/go/transformer"
	"github.com/openfga/openfga/pkg/logger"
	"github.com/openfga/openfga/pkg/server"
	"github.com/openfga/openfga/pkg/storage"
	"github.com/openfga/openfga/pkg/storage/migrate"
	"github.com/openfga/openfga/pkg/storage/sqlcommon"
	"github.com/openfga/openfga/pkg/storage/sqlite"

	"permsync/evaluator"
	"permsync/testenv/workload"
)

type question struct{ user, object, bit int }

// memberships yields each member with its group; security groups are p0r0 and so on.
func memberships(w *workload.Workload, each func(member string, isGroup bool, group string)) {
	for group, members := range w.Members {
		for _, user := range members {
			each(fmt.Sprint("u", user), false, fmt.Sprint("g", group))
		}
		for _, child := range w.Subgroups[group] {
			each(fmt.Sprint("g", child), true, fmt.Sprint("g", group))
		}
	}
	for project, roles := range w.Roles {
		for role, group := range roles {
			each(fmt.Sprint("g", group), true, roleName(project, role))
		}
	}
}

func roleName(project, role int) string { return fmt.Sprintf("p%dr%d", project, role) }

// newCasbin gives one enforcer with every rule, and one for each project, as
// Casbin's guide to performance advises. A rule holds a mask, which makes a
// tenth as many rules, and the cheap tests come first.
func newCasbin(w *workload.Workload) (whole, sharded func(question) bool) {
	enforcer := func() *casbin.Enforcer {
		e := must(casbin.NewEnforcer(must(model.NewModelFromString(`
[request_definition]
r = sub, obj, act
[policy_definition]
p = sub, obj, mask, eft
[role_definition]
g = _, _
[policy_effect]
e = some(where (p.eft == allow)) && !some(where (p.eft == deny))
[matchers]
m = r.obj == p.obj && has(p.mask, r.act) && g(r.sub, p.sub)`))))
		e.AddFunction("has", func(args ...any) (any, error) {
			mask, bit := must(strconv.Atoi(args[0].(string))), must(strconv.Atoi(args[1].(string)))
			return mask&(1<<bit) != 0, nil
		})
		return e
	}
	all, shards := enforcer(), make([]*casbin.Enforcer, workload.Projects)
	memberships(w, func(member string, _ bool, group string) { check(all.GetRoleManager().AddLink(member, group)) })
	all.GetModel()["g"]["g"].RM = all.GetRoleManager()
	for i, o := range w.Objects {
		if shards[o.Project] == nil {
			shards[o.Project] = enforcer()
			shards[o.Project].GetModel()["g"]["g"].RM = all.GetRoleManager()
		}
		for _, e := range []*casbin.Enforcer{all, shards[o.Project]} {
			must(e.AddPolicy(roleName(o.Project, o.AllowRole), strconv.Itoa(i), fmt.Sprint(o.Allow), "allow"))
			must(e.AddPolicy(roleName(o.Project, o.DenyRole), strconv.Itoa(i), fmt.Sprint(o.Deny), "deny"))
		}
	}
	ask := func(e *casbin.Enforcer, q question) bool {
		return must(e.Enforce(fmt.Sprint("u", q.user), strconv.Itoa(q.object), strconv.Itoa(q.bit)))
	}
	return func(q question) bool { return ask(all, q) }, func(q question) bool { return ask(shards[w.Objects[q.object].Project], q) }
}

// openFGA is one set-up of the embedded server.
type openFGA struct {
	name    string
	allowed func(question) bool
	holders func(question) int
	// gateway is its own HTTP handler, without the hop through gRPC that its program adds.
	gateway          http.Handler
	storeID, modelID string
}

// newOpenFGA gives servers with and without the caches, over SQLite in memory.
// Its own memory store has no index, and scans all tuples for each step of a check.
func newOpenFGA(b *testing.B, w *workload.Workload) (setUps []openFGA) {
	ctx, folder := context.Background(), must(os.MkdirTemp("/dev/shm", "openfga"))
	b.Cleanup(func() { check(os.RemoveAll(folder)) })
	migration := migrate.MigrationConfig{
		Engine:      "sqlite",
		URI:         folder + "/db",
		Timeout:     time.Minute,
		PingTimeout: time.Minute,
		Logger:      logger.NewNoopLogger(),
	}
	check(migrate.RunMigrations(migration))
	open := func() *sqlite.Datastore {
		address := folder + "/db?_pragma=synchronous(OFF)&_pragma=mmap_size(4000000000)"
		return must(sqlite.New(address, sqlcommon.NewConfig(sqlcommon.WithMaxIdleConns(30))))
	}
	datastore := open()
	start := func(options ...server.OpenFGAServiceV1Option) *server.Server {
		all := append(options, server.WithDatastore(datastore), server.WithListUsersMaxResults(0), server.WithListUsersDeadline(time.Hour))
		s := must(server.NewServerWithOpts(all...))
		b.Cleanup(s.Close)
		return s
	}
	s := start()
	id := must(s.CreateStore(ctx, &openfgav1.CreateStoreRequest{Name: "bench"})).GetId()
	schema := "model\n  schema 1.1\ntype user\ntype group\n  relations\n    define member: [user, group#member]\ntype item\n  relations\n"
	for bit := range workload.Permissions {
		const relations = "    define a%d: [group#member]\n    define d%[1]d: [group#member]\n    define p%[1]d: a%[1]d but not d%[1]d\n"
		schema += fmt.Sprintf(relations, bit)
	}
	modelID := must(s.WriteAuthorizationModel(ctx, &openfgav1.WriteAuthorizationModelRequest{
		StoreId: id, SchemaVersion: "1.1", TypeDefinitions: transformer.MustTransformDSLToProto(schema).GetTypeDefinitions(),
	})).GetAuthorizationModelId()
	var tuples storage.Writes
	memberships(w, func(member string, isGroup bool, group string) {
		user := map[bool]string{true: "group:" + member + "#member", false: "user:" + member}[isGroup]
		tuples = append(tuples, &openfgav1.TupleKey{User: user, Relation: "member", Object: "group:" + group})
	})
	for i, o := range w.Objects {
		for bit := range workload.Permissions {
			for relation, e := range map[string][2]int{"a": {int(o.Allow), o.AllowRole}, "d": {int(o.Deny), o.DenyRole}} {
				if e[0]&(1<<bit) != 0 {
					tuples = append(tuples, &openfgav1.TupleKey{
						User:     "group:" + roleName(o.Project, e[1]) + "#member",
						Relation: fmt.Sprint(relation, bit),
						Object:   fmt.Sprint("item:", i),
					})
				}
			}
		}
	}
	for batch := range slices.Chunk(tuples, 20) {
		check(datastore.Write(ctx, id, nil, batch))
	}
	// Without statistics, SQLite picks a poor index.
	db := must(sql.Open("sqlite", folder+"/db"))
	must(db.ExecContext(ctx, "ANALYZE"))
	check(db.Close())
	datastore.Close()
	datastore = open()
	for name, s := range map[string]*server.Server{
		"no cache": start(),
		"both caches": start(
			server.WithCheckQueryCacheEnabled(true),
			server.WithCheckQueryCacheTTL(time.Hour),
			server.WithCheckCacheLimit(2_000_000),
			server.WithCheckIteratorCacheEnabled(true),
			server.WithCheckIteratorCacheTTL(time.Hour),
			server.WithCheckIteratorCacheMaxResults(10_000),
		),
	} {
		gateway := runtime.NewServeMux()
		check(openfgav1.RegisterOpenFGAServiceHandlerServer(ctx, gateway, s))
		setUps = append(setUps, openFGA{name, func(q question) bool {
			key := &openfgav1.CheckRequestTupleKey{
				User:     fmt.Sprint("user:u", q.user),
				Relation: fmt.Sprint("p", q.bit),
				Object:   fmt.Sprint("item:", q.object),
			}
			return must(s.Check(ctx, &openfgav1.CheckRequest{StoreId: id, AuthorizationModelId: modelID, TupleKey: key})).GetAllowed()
		}, func(q question) int {
			return len(must(s.ListUsers(ctx, &openfgav1.ListUsersRequest{
				StoreId: id, AuthorizationModelId: modelID, Object: &openfgav1.Object{Type: "item", Id: strconv.Itoa(q.object)},
				Relation: fmt.Sprint("p", q.bit), UserFilters: []*openfgav1.UserTypeFilter{{Type: "user"}},
			})).GetUsers())
		}, gateway, id, modelID})
	}
	slices.SortFunc(setUps, func(a, b openFGA) int { return strings.Compare(a.name, b.name) })
	return setUps
}

func BenchmarkPeers(b *testing.B) {
	const warmUp, checks, lists = 300, 300, 15
	shape, random := workload.New(1, 1, false), rand.New(rand.NewPCG(3, 3))
	w := load(b, shape)
	type resolved struct {
		who    evaluator.Identity
		bit    evaluator.Permissions
		object evaluator.ObjectID
	}
	questions, ours := make([]question, 100_000), make([]resolved, 100_000)
	for i := range questions {
		q := question{random.IntN(shape.Users), random.IntN(workload.Objects), random.IntN(workload.Permissions)}
		target := must(w.FindObject(shape.ObjectName(q.object)))
		who, permission := must(w.FindIdentity(fmt.Sprint("corp:u", q.user))), must(target.Kind.Find(fmt.Sprint("P", q.bit)))
		questions[i], ours[i] = q, resolved{who, permission.Bit, w.ObjectID(target.Object)}
	}
	ask := func(i int) bool { return w.Model.Check(ours[i].who, ours[i].bit, ours[i].object) }
	list := func(i int) int { return w.Model.Holders(ours[i].bit, ours[i].object).Len() }
	byID := mean(10*len(ours), func(i int) { ask(i % len(ours)) })
	ourList := mean(10_000, func(i int) { list(i) })
	allocations := testing.AllocsPerRun(1, func() {
		for i := range ours {
			ask(i)
		}
	})
	row("One check by id, and the allocations in 100,000", short(byID), fmt.Sprint(allocations), "", "none", allocations == 0)

	compare := func(name string, theirs func(question) bool) {
		for _, q := range questions[checks : checks+warmUp] {
			theirs(q)
		}
		faster("One check with the evaluator library / "+name, byID, mean(checks, func(i int) {
			if theirs(questions[i]) != ask(i) {
				b.Fatalf("%s disagrees on %+v", name, questions[i])
			}
		}), 100)
	}
	whole, sharded := newCasbin(shape)
	compare("Casbin, one enforcer", whole)
	compare("Casbin, an enforcer a project", sharded)
	setUps := newOpenFGA(b, shape)
	for _, setUp := range setUps {
		compare("OpenFGA, "+setUp.name, setUp.allowed)
	}
	var best time.Duration = math.MaxInt64
	for _, setUp := range setUps {
		best = min(best, mean(lists, func(i int) {
			if theirs := setUp.holders(questions[i]); theirs != list(i) {
				b.Fatalf("OpenFGA finds %d holders for %+v, and we %d", theirs, questions[i], list(i))
			}
		}))
	}
	faster("One object's holders / OpenFGA ListUsers", ourList, best, 1000)
	compareAPIs(b, shape, questions, setUps[0])
}
