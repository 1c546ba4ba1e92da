package console

import (
	"permsync/cmd/permsync/internal/app"
	"permsync/internal/stages/answer"
)

func whyPage(v *visit) error {
	q := answer.Question{Who: v.query("who"), Permission: v.query("permission"), Object: v.query("object")}
	x, err := v.app.Why(v.Context(), v.request, q)
	if err != nil {
		return err
	}
	return render(v, "why", "Why?", x)
}

func (v *visit) whoQuestion() app.WhoQuestion {
	return app.WhoQuestion{Permission: v.query("permission"), Object: v.query("object")}
}

type belowView struct {
	*answer.HoldersBelow
	Shown paged[answer.Holder]
}

func belowPage(v *visit) error {
	holders, err := v.app.WhoBelow(v.Context(), v.request, v.whoQuestion())
	if err != nil {
		return err
	}
	return render(v, "below", "Who holds it below", belowView{holders, pageThrough(v, "page", holders.People, pageSize)})
}
