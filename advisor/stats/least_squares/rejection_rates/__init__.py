"""How often a least-squares F or t test truly rejects, under any noise: by formula if there is one, else by draws."""
