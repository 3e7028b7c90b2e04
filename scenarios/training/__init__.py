"""The guided session of motor-imagery training."""
