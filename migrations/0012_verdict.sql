-- Runs from before this have only their `check_result`.
ALTER TABLE runs ADD verdict text CHECK (verdict IN ('passed', 'needs_attention', 'failed', 'unchecked'));
