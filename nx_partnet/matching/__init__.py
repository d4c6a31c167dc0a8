"""The engine for matchings: propose starts, improve each, keep the best, sample around it, round."""
