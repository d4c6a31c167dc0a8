"""What is optimised: distortion and evidence, posed as problems over couplings or over matchings."""
