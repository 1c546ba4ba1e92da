package console

import "permsync/internal/stages/answer"

func whyPage(v *visit) error {
	w, err := v.view()
	if err != nil {
		return err
	}
	x, err := answer.Why(w, answer.Question{Who: v.query("who"), Permission: v.query("permission"), Object: v.query("object")})
	if err != nil {
		return err
	}
	return render(v, "why", "Why?", x)
}
